import pickle

import numpy as np

from cebd.pool.packing import packed


def test_like_arrays_travel_as_differences_and_arrive_bit_for_bit():
    random = np.random.default_rng(0)
    kinds = [np.append(random.normal(size=8000), [np.nan, -np.inf, 0.0]) for _ in range(2)]
    arrays = [kinds[index % 2].copy() for index in range(40)]
    for array in arrays:
        array[random.integers(0, 8000, 30)] = random.normal(size=30)
    arrays[5][-1], arrays[7][:1500] = -0.0, 1.0
    sent = [*arrays, arrays[9], arrays[0][::2], arrays[2][::2], np.arange(5000), np.ones((50, 50))]
    message = packed(sent)
    back = pickle.loads(message)
    assert [(a.shape, a.dtype, a.tobytes()) for a in back] == [
        (a.shape, a.dtype, a.tobytes()) for a in sent
    ]
    assert back[9] is back[40]
    assert not np.shares_memory(back[0], back[2])
    assert len(message) < len(pickle.dumps(sent)) / 8
