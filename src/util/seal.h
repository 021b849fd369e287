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

/* These two are each other's inverse, modulo 2^64. */
#define PA_SEAL_SCRAMBLE UINT64_C(0xf1de83e19937733d)
#define PA_SEAL_UNSCRAMBLE UINT64_C(0x9e3779b97f4a7c15)
_Static_assert(PA_SEAL_SCRAMBLE *PA_SEAL_UNSCRAMBLE == 1, "a link must decode to itself");

/* The bits that are clear in NULL and in the address of every block that is sealed. */
#define PA_NO_ADDRESS_BITS UINT64_C(0xffff00000000000f)

/* Set once at start-up. It is odd, so that no two addresses have the same mark. */
extern PA_HIDDEN uint64_t pa_seal_secret;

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
PA_INLINE void pa_seal(void *block, const void *next)
{
    const uint64_t mark = pa_mark_of(block);

    ((pa_word *)block)[0] = ((uintptr_t)next + 1) * PA_SEAL_SCRAMBLE ^ mark;
    ((pa_word *)block)[1] = mark;
}

/* Follow the result only if pa_seal_is_intact accepts it. */
PA_INLINE void *pa_seal_next(const void *block)
{
    const pa_word *words = block;

    return (void *)(uintptr_t)((words[0] ^ words[1]) * PA_SEAL_UNSCRAMBLE - 1);
}

PA_INLINE bool pa_seal_is_intact(const void *next)
{
    return ((uintptr_t)next & PA_NO_ADDRESS_BITS) == 0;
}

PA_INLINE void pa_unseal(void *block)
{
    ((pa_word *)block)[0] = 0;
    ((pa_word *)block)[1] = 0;
}

#endif
