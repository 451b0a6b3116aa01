// The random numbers of DPD. See Forces-inl.h for how this file is included.

/// A 32-bit bijection in which each input bit flips each output bit about half of the time.
/// The constants are those of Chris Wellons's "lowbias32".
template <class Word>
BIOFILM_LAW Word scramble(Word x) {
    x = (x ^ shiftRight<16>(x)) * constant<Word>(0x7feb352du);
    x = (x ^ shiftRight<15>(x)) * constant<Word>(0x846ca68bu);
    return x ^ shiftRight<16>(x);
}

/// A bead's hash, from its tag and from two random words that are new at each step.
template <class Word>
BIOFILM_LAW Word beadHash(Word tag, uint32_t factor, uint32_t offset) {
    return scramble(tag * constant<Word>(factor | 1) + constant<Word>(offset));
}

/// The noise of a pair, uniform over the 32-bit integers, from the difference of its beads' hashes.
template <class Word>
BIOFILM_LAW auto pairNoise(Word hash_difference) {
    return signedValue(scramble(magnitude(hash_difference)));
}
