/* The seal that a free block carries in its first two words.
 *
 * The second word is the mark: the block's address times a secret. No live block holds its own
 * mark, so finding one proves a double free, in whichever thread's list or pool the block waits.
 *
 * The first word links to the next free block. The link is scrambled by a multiplication, so that
 * a write to either word makes it decode to something that cannot be a block's address. A link is
 * therefore checked before it is followed. */
#ifndef PYARENA_UTIL_SEAL_H
#define PYARENA_UTIL_SEAL_H

#include "os/compiler.h"

/* A word of a block, which the program may have used as any type. */
typedef uint64_t __attribute__((may_alias)) pa_word;

/* These two are each other's inverse, modulo 2^64. The first is short enough for an instruction to
 * hold. With this pair, no change to a single byte of a seal leaves it intact. */
#define PA_SEAL_SCRAMBLE UINT64_C(0x5bd1e995)
#define PA_SEAL_UNSCRAMBLE UINT64_C(0x39c9eb52e59b19bd)
_Static_assert(PA_SEAL_SCRAMBLE *PA_SEAL_UNSCRAMBLE == 1, "a link must decode to itself");

/* In memory, because a long constant would take an instruction of its own at each use. */
extern PA_HIDDEN const uint64_t pa_seal_unscramble;
/* The bits that are clear in NULL and in the address of every block that is sealed. */
extern PA_HIDDEN const uint64_t pa_no_address_bits;

/* Set once at start-up. It is odd, so that no two addresses have the same mark. */
extern PA_HIDDEN uint64_t pa_seal_secret;

/* Sealed blocks, linked from the first. The last links to NULL. */
struct pa_chain {
    void *first;
    size_t count;
};

/* A product, because stale marks lie about in memory. Those of nearby addresses must differ in
 * every byte, or the program could turn one into another by writing a single byte. */
PA_INLINE uint64_t pa_mark_of(const void *block)
{
    return (uintptr_t)block * pa_seal_secret;
}

PA_INLINE bool pa_is_sealed(const void *block)
{
    return ((const pa_word *)block)[1] == pa_mark_of(block);
}

/* The 1 keeps two equal words, as memset leaves them, from decoding to NULL. */
PA_INLINE uint64_t pa_link_word(uint64_t mark, const void *next)
{
    return (uintptr_t)next * PA_SEAL_SCRAMBLE + mark + 1;
}

/* For a caller that has the block's mark at hand. */
PA_INLINE void pa_seal_with(void *block, uint64_t mark, const void *next)
{
    ((pa_word *)block)[0] = pa_link_word(mark, next);
    ((pa_word *)block)[1] = mark;
}

PA_INLINE void pa_seal(void *block, const void *next)
{
    pa_seal_with(block, pa_mark_of(block), next);
}

/* The block's seal is intact. */
PA_INLINE void pa_seal_relink(void *block, const void *next)
{
    ((pa_word *)block)[0] = pa_link_word(((pa_word *)block)[1], next);
}

/* Follow the result only if pa_seal_is_intact accepts it. */
PA_INLINE void *pa_seal_next(const void *block)
{
    const pa_word *words = block;

    return (void *)(uintptr_t)((words[0] - words[1] - 1) * pa_seal_unscramble);
}

PA_INLINE bool pa_seal_is_intact(const void *next)
{
    return ((uintptr_t)next & pa_no_address_bits) == 0;
}

PA_INLINE void pa_unseal(void *block)
{
    ((pa_word *)block)[0] = 0;
    ((pa_word *)block)[1] = 0;
}

#endif
