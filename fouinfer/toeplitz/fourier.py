"""Long FFTs, split into short ones that stay in cache (Cooley–Tukey on a matrix).

A signal of length rows × width is a row-major matrix. Its spectrum is kept in the *split order*,
with frequency i + rows·j at [i, j]. Neither sampling nor convolution needs the natural order,
so nothing is ever transposed.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy import fft

from fouinfer.runtime.arrays import Complexes, Floats, compiled

SPLIT_FROM = 2**15
POINTS_IN_CACHE = 2**15
OUT_OF_CACHE = 2**18
TWIDDLE_RUN = 32
FRIENDLY_FROM = 2**18
SMALL_PRIMES = 2 * 3 * 5 * 7 * 11 * 13 * 17 * 19 * 23


def fast_size(least: int) -> int:
    """An even length of at least `least` that `SplitFFT` handles quickly."""
    unit = 2 if least <= SPLIT_FROM else 2 ** int(math.log2(least) / 2)
    return unit * int(fft.next_fast_len(-(-least // unit), real=True))


def friendly_length(size: int) -> int:
    """The longest with only small prime factors, within a thousandth. A short size is kept."""
    if size <= FRIENDLY_FROM:
        return size
    for length in range(size, size - size // 1000, -1):
        rest = length
        while (common := math.gcd(rest, SMALL_PRIMES)) > 1:
            rest //= common
        if rest == 1:
            return length
    return size


class SplitFFT:
    """Transforms of one length. Below `SPLIT_FROM` points the matrix has a single row."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.rows = _row_count(size)
        self.width = size // self.rows
        angles = -2j * np.pi / size * np.arange(self.rows)[:, None]
        self._fine = np.exp(angles * np.arange(TWIDDLE_RUN))
        self._coarse = np.exp(angles * np.arange(0, self.width, TWIDDLE_RUN))

    def synthesise(self, spectra: Complexes) -> Complexes:
        """DFTs, in natural order, of a batch given in split order. Overwrites the batch."""
        if self.rows == 1:
            return np.asarray(fft.fft(spectra, overwrite_x=True))
        for matrix in spectra.reshape(-1, self.rows, self.width):
            for rows in self._row_blocks(self.rows):
                _in_place(fft.fft, matrix[rows], axis=1)
                _twiddle(matrix[rows], self._coarse[rows], self._fine[rows], 1.0)
            _in_place(fft.fft, matrix, axis=0)
        return spectra

    def analyse(self, signal: Floats, workers: int = 1) -> Complexes:
        """DFT of a real, zero-padded signal: the first rows // 2 + 1 rows of the split order."""
        if self.rows == 1:
            return np.asarray(fft.rfft(signal, self.size))[None, :]
        half = self._transform_columns(signal, workers)
        _for_each(self._row_blocks(len(half)), partial(self._transform_rows, half), workers)
        return half

    def invert(self, half: Complexes, out: Floats, workers: int = 1) -> None:
        """Fill `out` with the signal that `analyse` takes to `half`, which it overwrites."""
        _for_each(self._row_blocks(len(half)), partial(self._restore_rows, half), workers)
        matrix, step = out.reshape(self.rows, -1), POINTS_IN_CACHE // self.rows

        def restore_columns(columns: slice) -> None:
            matrix[:, columns] = fft.irfft(half[:, columns], self.rows, axis=0)

        blocks = [slice(j, j + step) for j in range(0, self.width, step)]
        _for_each(blocks, restore_columns, workers)

    def even_spectrum(self, half_signal: Floats) -> Floats:
        """The whole DFT, in split order, of the even signal with these terms 0 to size // 2."""
        signal = _mirror(half_signal)
        half = self.analyse(signal).real
        if self.rows == 1:
            return _mirror(half[0])
        mirrored = half[1 : (self.rows + 1) // 2][::-1, ::-1]
        return np.concatenate([half, mirrored], out=signal.reshape(self.rows, -1)).ravel()

    def convolve(self, signal: Floats, gain: Floats) -> Floats:
        """The first len(signal) terms of a circular filter; `gain` is laid out as by `analyse`."""
        if self.rows == 1:
            return np.asarray(fft.irfft(self.analyse(signal)[0] * gain[0]))[: signal.size]
        half = self._transform_columns(signal, 1)
        for rows in self._row_blocks(len(half)):
            self._transform_rows(half, rows)
            half[rows] *= gain[rows]
            self._restore_rows(half, rows)
        filtered: Floats = fft.irfft(half, self.rows, axis=0)
        return filtered.ravel()[: signal.size]

    def _transform_columns(self, signal: Floats, workers: int) -> Complexes:
        padded = signal
        if signal.size < self.size:
            padded = np.zeros(self.size)
            padded[: signal.size] = signal
        return np.asarray(fft.rfft(padded.reshape(self.rows, -1), axis=0, workers=workers))

    def _transform_rows(self, half: Complexes, rows: slice) -> None:
        _twiddle(half[rows], self._coarse[rows], self._fine[rows], 1.0)
        _in_place(fft.fft, half[rows], axis=1)

    def _restore_rows(self, half: Complexes, rows: slice) -> None:
        _in_place(fft.ifft, half[rows], axis=1)
        _twiddle(half[rows], self._coarse[rows], self._fine[rows], -1.0)

    def _row_blocks(self, count: int) -> list[slice]:
        step = max(4, POINTS_IN_CACHE // self.width // 4 * 4)
        return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def interior_transform(signal: Floats) -> Complexes:
    """A real signal's DFT strictly between 0 and the Nyquist frequency. Overwrites the signal.

    A long one is shared among the threads that `scipy.fft.set_workers` allows.
    """
    count = (signal.size - 1) // 2
    if signal.size < OUT_OF_CACHE or (fourier := SplitFFT(signal.size)).rows == 1:
        return np.asarray(fft.rfft(signal))[1 : count + 1]
    spectrum = interior_of(signal)
    _to_natural_order(fourier.analyse(signal, fft.get_workers()), fourier.rows, spectrum)
    return spectrum


def invert_interior(buffer: Floats) -> None:
    """Undo `interior_transform` in place, with nothing at 0 or the Nyquist frequency."""
    spectrum = interior_of(buffer)
    if buffer.size < OUT_OF_CACHE or (fourier := SplitFFT(buffer.size)).rows == 1:
        buffer[:] = fft.irfft(np.append(0, spectrum), buffer.size)
        return
    half = np.empty((fourier.rows // 2 + 1, fourier.width), complex)
    _to_split_order(spectrum, fourier.rows, half)
    fourier.invert(half, buffer, fft.get_workers())


def interior_of(buffer: Floats) -> Complexes:
    """The memory of a real signal, as room for its interior transform."""
    return buffer[: (buffer.size - 1) // 2 * 2].view(np.complex128)


def _for_each(blocks: list[slice], work: Callable[[slice], None], workers: int) -> None:
    if workers == 1:
        for block in blocks:
            work(block)
    else:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(work, blocks))


def _mirror(half: Floats) -> Floats:
    return np.concatenate([half, half[-2:0:-1]])


def _row_count(size: int) -> int:
    if size <= SPLIT_FROM:
        return 1
    return next(rows for rows in range(min(math.isqrt(size), 128), 0, -1) if size % rows == 0)


def _in_place(transform: Callable[..., Complexes], matrix: Complexes, axis: int) -> None:
    result = transform(matrix, axis=axis, overwrite_x=True)
    if not np.may_share_memory(result, matrix):  # SciPy may overwrite, but does not promise to
        matrix[...] = result


@compiled
def _to_natural_order(half: Complexes, rows: int, spectrum: Complexes) -> None:
    """Frequencies 1 to len(spectrum), from the layout of `analyse`."""
    for j in range(spectrum.size // rows + 1):
        for i in range(0 if j else 1, min(rows, spectrum.size + 1 - j * rows)):
            value = half[i, j] if i < len(half) else half[rows - i, -1 - j].conjugate()
            spectrum[i + j * rows - 1] = value


@compiled
def _to_split_order(spectrum: Complexes, rows: int, half: Complexes) -> None:
    """The inverse of `_to_natural_order`. Columns are taken in runs, so as to stay in cache."""
    size = rows * half.shape[1]
    for first in range(0, half.shape[1], TWIDDLE_RUN):
        for i in range(len(half)):
            for j in range(first, min(first + TWIDDLE_RUN, half.shape[1])):
                k = i + j * rows
                if k == 0 or 2 * k == size:
                    half[i, j] = 0
                elif 2 * k < size:
                    half[i, j] = spectrum[k - 1]
                else:
                    half[i, j] = spectrum[size - k - 1].conjugate()


@compiled
def _twiddle(matrix: Complexes, coarse: Complexes, fine: Complexes, sign: float) -> None:
    """Multiply [i, j] by exp(−sign·2πi·i·j / size), a product of two tabulated factors."""
    for i in range(matrix.shape[0]):
        for run in range(coarse.shape[1]):
            values = matrix[i, run * TWIDDLE_RUN : (run + 1) * TWIDDLE_RUN]
            for j in range(values.size):
                factor = coarse[i, run] * fine[i, j]
                values[j] *= complex(factor.real, sign * factor.imag)
