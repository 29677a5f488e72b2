"""The methods of Law and Mallapragada. A new one is a small file here and a line in `METHODS`."""

from cebd.methods.adapt_g_i import AdaptiveIndividual
from cebd.methods.adapt_g_s import AdaptiveShared
from cebd.methods.base import Method
from cebd.methods.fix_g_s import FixedShared
from cebd.methods.multi_cut import MultiCut
from cebd.methods.rep_sp import Representatives
from cebd.methods.single_cut import SingleCut

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        MultiCut(),
        SingleCut(),
        FixedShared(),
        AdaptiveShared(),
        AdaptiveIndividual(),
        Representatives(),
    )
}
