"""The bump energy as a differentiable penalty, for a generative model. It needs PyTorch."""

import torch

from bumpcheck import evaluate_batch


class BumpPenalty(torch.autograd.Function):
    """The energy of each structure, from its fractional coordinates and its lattice's rows."""

    @staticmethod
    def forward(ctx, fractions, lattices, numbers, counts):
        arrays = [each.detach().cpu().numpy() for each in (numbers, fractions, lattices, counts)]
        found = evaluate_batch(*arrays, "formula", fractional=True, gradients=True)
        forces, stress = fractions.new_tensor(found.forces), fractions.new_tensor(found.stress)
        own_lattices = lattices.repeat_interleave(counts, dim=0)
        by_fractions = -torch.einsum("nij,nj->ni", own_lattices, forces)
        by_lattices = lattices.det().abs()[:, None, None] * lattices.inverse().mT @ stress
        ctx.save_for_backward(by_fractions, by_lattices, counts)
        return fractions.new_tensor(found.energy)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx, weights):
        by_fractions, by_lattices, counts = ctx.saved_tensors
        own_weights = weights.repeat_interleave(counts)[:, None]
        return own_weights * by_fractions, weights[:, None, None] * by_lattices, None, None


torch.manual_seed(0)
numbers, counts = torch.tensor([14, 14, 8, 8, 8, 8, 11, 17, 11, 17]), torch.tensor([6, 4])
fractions = torch.rand(10, 3, dtype=torch.float64, requires_grad=True)
lattices = (4 * torch.eye(3) + torch.rand(2, 3, 3)).double().requires_grad_()
inputs = fractions, lattices, numbers, counts

print("penalties:", BumpPenalty.apply(*inputs).tolist())
print("gradcheck:", torch.autograd.gradcheck(BumpPenalty.apply, inputs))
