#include "telemetry/allowance.h"

#include "os/memory.h"
#include "telemetry/layout.h"

size_t pa_allowance(uint64_t filesystem_bytes, uint64_t used_bytes, size_t rank)
{
    const uint64_t pages =
        (filesystem_bytes / 8 - pa_allowance_of_the_dead(filesystem_bytes)) / pa_page_size;
    const uint64_t least = pa_round_up(PA_LEAST_ALLOWANCE, pa_page_size) / pa_page_size;
    /* Shares of 1/n sum to a logarithm, so this leaves room for a long tail of the least ones. */
    const uint64_t first = pages / PA_MAX(pa_highest_bit(pages | 1), 1);
    const uint64_t most = PA_SEGMENT_MAX_SIZE / pa_page_size;
    uint64_t share = 0;
    uint64_t given = 0;

    for (size_t n = 1; n <= rank && given <= pages; n++) {
        share = PA_MAX(PA_MIN(first / n, most), least);
        given += share;
    }
    if (given > pages)
        return 0;

    /* Nothing grows past the half. */
    const uint64_t below_half =
        pa_subtract_or_zero(filesystem_bytes / 2, used_bytes) / pa_page_size;

    return PA_MAX(PA_MIN(share, below_half), least) * pa_page_size;
}
