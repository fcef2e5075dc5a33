const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
worker.addEventListener("message", (event) => (document.body.textContent = JSON.stringify(event.data)));
worker.addEventListener("error", ({ message }) => (document.body.textContent = JSON.stringify({ message })));
