"""EfficientViT's attention in an order of operations that half precision can hold."""

from torch import Tensor, nn

_EPSILON = 1e-4  # timm's is smaller than any normal fp16 number.


def linear_attention(queries: Tensor, keys: Tensor, values: Tensor) -> Tensor:
    """q (k' v) / (q sum k) for ...xNxD, non-negative q and k, and v with a last column of ones.

    As written, k' v sums over all N pixels and overflows; timm computes it in fp32, which a
    TensorRT engine does not honour. Here every intermediate is a weighted mean of `values`.
    """
    mean_key = keys.mean(-2, keepdim=True)
    key_shares = keys / (mean_key + _EPSILON) * (1 / int(keys.shape[-2]))
    weights = queries * mean_key
    weights = weights / (weights.sum(-1, keepdim=True) + _EPSILON)
    return weights @ (key_shares.transpose(-1, -2).to(values.dtype) @ values[..., :-1])


def make_half_safe(encoder: nn.Module) -> None:
    for module in encoder.modules():
        if type(module).__name__ == "LiteMLA":
            module._attn = linear_attention  # type: ignore[assignment]
