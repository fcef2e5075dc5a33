export { InputError, LockstepError } from "./errors.js";
