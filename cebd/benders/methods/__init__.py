"""The methods of Law and Mallapragada. A new one is a small file here and a line in `METHODS`."""

from cebd.benders.methods.adapt_g_i import AdaptiveIndividual
from cebd.benders.methods.adapt_g_s import AdaptiveShared
from cebd.benders.methods.base import Method
from cebd.benders.methods.fix_g_s import FixedShared
from cebd.benders.methods.multi_cut import MultiCut
from cebd.benders.methods.rep_sp import Representatives
from cebd.benders.methods.single_cut import SingleCut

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
