"""Writes a Hugging Face vision model as a folder for Lockstep's VisionEmbedding.

python -m lockstep_rl.export_vision facebook/dinov2-small ./dinov2
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from .errors import InputError, require


def embedder(model: Any) -> Any:
    """A module that gives one vector for each picture."""
    torch = require("torch")

    class Embedder(torch.nn.Module):  # type: ignore[name-defined]
        def __init__(self) -> None:
            super().__init__()
            self.model = model

        def forward(self, pixel_values: Any) -> Any:
            result = self.model(pixel_values=pixel_values)
            pooled = getattr(result, "pooler_output", None)
            return result.last_hidden_state[:, 0] if pooled is None else pooled.flatten(1)

    return Embedder().eval()


def export(name: str, folder: Path) -> int:
    """Returns the length of the embedding."""
    if folder.exists():
        raise InputError(f"{folder} exists already. Remove it, or choose another name.")
    torch, transformers, *_ = map(require, ["torch", "transformers", "onnxscript", "torchvision", "PIL"])
    try:
        processor = transformers.AutoImageProcessor.from_pretrained(name)
        model, loading = transformers.AutoModel.from_pretrained(name, output_loading_info=True, dtype=torch.float32)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot load {name}: {str(error).splitlines()[0]}") from error
    model = getattr(model, "vision_model", model)
    if any("pooler" in key for key in loading["missing_keys"]):
        # A classifier's checkpoint has no pooling layer, and a random one would scramble the embedding.
        model.pooler = None
    if getattr(model.config, "mask_ratio", 0):
        # A masked autoencoder would otherwise hide most of each picture, at random.
        model.config.mask_ratio = 0
    module = embedder(model)
    example = processor(images=torch.zeros(3, 256, 256, dtype=torch.uint8), return_tensors="pt")["pixel_values"]
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch, torch.no_grad():
        draft = Path(scratch, "model")
        processor.save_pretrained(draft)
        names = {"input_names": ["pixel_values"], "output_names": ["embedding"]}
        torch.onnx.export(module, (example,), draft / "model.onnx", verbose=False, **names)
        draft.rename(folder)
        return int(module(example).shape[1])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m lockstep_rl.export_vision", description=__doc__.splitlines()[0])
    parser.add_argument("model", help="a name on the Hugging Face hub, or a folder")
    parser.add_argument("folder", type=Path, help="a new folder")
    given = parser.parse_args()
    try:
        print(f"Wrote {given.folder}, whose embeddings have {export(given.model, given.folder)} values.")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
