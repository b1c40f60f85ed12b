"""The segmenters in PyTorch: sparse values and mask in, four classes for each bin out."""

from dataclasses import dataclass

from torch import Tensor, nn

from blisscam.tracking.base import Part
from blisscam.tracking.planes import PATCH


@dataclass(frozen=True, kw_only=True)
class Size:
    encoder_blocks: int
    decoder_blocks: int
    width: int
    heads: int
    """0 puts convolutions of the same cost in place of attention."""
    mlp_ratio: int
    stem: tuple[int, int] | None
    """The channels of two convolutional stages that come before the tokens.

    These stages let the network learn in minutes, and also sharpen its output. None cuts the input
    straight into patches, as the paper does, which needs far more training.
    """


SIZES = {
    "small": Size(
        encoder_blocks=3, decoder_blocks=1, width=96, heads=3, mlp_ratio=2, stem=(16, 48)
    ),
    "cnn": Size(encoder_blocks=3, decoder_blocks=1, width=96, heads=0, mlp_ratio=2, stem=(16, 48)),
    "paper": Size(encoder_blocks=12, decoder_blocks=2, width=192, heads=3, mlp_ratio=4, stem=None),
}


def _conv(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _enlarge(inputs: int, outputs: int, by: int = 2) -> nn.Module:
    return nn.Sequential(nn.Conv2d(inputs, outputs * by * by, 1), nn.PixelShuffle(by))


class AttentionBlock(nn.Module):
    """Multi-head attention among all tokens, then an MLP on each."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        width, hidden = size.width, size.mlp_ratio * size.width
        self.heads, self.head_width = size.heads, width // size.heads
        self.project = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 3 * width))
        self.merge = nn.Linear(width, width)
        self.mlp = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, hidden), nn.ReLU(), nn.Linear(hidden, width)
        )

    def forward(self, grid: Tensor) -> Tensor:
        tokens = grid.flatten(2).transpose(1, 2)
        split = self.project(tokens).unflatten(2, (3, self.heads, self.head_width))
        query, key, value = split.permute(2, 0, 3, 1, 4).unbind()
        # Spelled out, since PyTorch's fused attention is several times slower in bfloat16 on a CPU.
        mixed = (query * self.head_width**-0.5 @ key.transpose(2, 3)).softmax(dim=3) @ value
        tokens = tokens + self.merge(mixed.transpose(1, 2).flatten(2))
        tokens = tokens + self.mlp(tokens)
        return tokens.transpose(1, 2).reshape(grid.shape)


class ConvolutionBlock(nn.Module):
    """A residual 3x3 and 1x1 pair with as many MACs as an attention block has at 96 tokens."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        hidden = ((4 + 2 * size.mlp_ratio) * size.width + 2 * 96) // 10
        self.body = nn.Sequential(_conv(size.width, hidden), nn.Conv2d(hidden, size.width, 1))

    def forward(self, grid: Tensor) -> Tensor:
        return grid + self.body(grid)


class Segmenter(nn.Module):
    """Takes any grid of whole patches, so its cost follows the ROI.

    Position enters through a depthwise convolution over the tokens, which suits every grid.
    """

    def __init__(self, size: Size, outputs: int = len(Part)) -> None:
        super().__init__()
        width, block = size.width, AttentionBlock if size.heads else ConvolutionBlock
        self.stages, self.enlargers, self.mixers = nn.ModuleList(), nn.ModuleList(), nn.ModuleList()
        if size.stem:
            fine, coarse = size.stem
            for inputs, channels, above in ((2, fine, coarse), (fine, coarse, width)):
                self.stages.append(
                    nn.Sequential(_conv(inputs, channels, 4, 2), _conv(channels, channels))
                )
                self.enlargers.insert(0, _enlarge(above, channels))
                self.mixers.insert(0, _conv(channels, channels))
            self.embed, self.head = nn.Conv2d(coarse, width, 2, 2), _enlarge(fine, outputs)
        else:
            self.embed = nn.Conv2d(2, width, PATCH, PATCH)
            self.head = _enlarge(width, outputs, PATCH)
        self.position = nn.Conv2d(width, width, 3, padding=1, groups=width)
        blocks = (block(size) for _ in range(size.encoder_blocks + size.decoder_blocks))
        self.blocks = nn.Sequential(*blocks, nn.BatchNorm2d(width))

    def forward(self, planes: Tensor) -> Tensor:
        """Logits ``[example, part, row, column]`` for planes ``[example, 2, row, column]``."""
        x, skips = planes, []
        for stage in self.stages:
            skips.append(x := stage(x))
        x = self.embed(x)
        x = self.blocks(x + self.position(x))
        for enlarge, mix in zip(self.enlargers, self.mixers, strict=True):
            x = mix(enlarge(x) + skips.pop())
        return self.head(x)
