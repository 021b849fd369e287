/* Dividing RSS into its parts, as finely as what was observed allows. */
#ifndef ARENATOP_COMPUTE_RESIDENT_H
#define ARENATOP_COMPUTE_RESIDENT_H

#include "compute/account.h"

/* No machine has this much, and sums of such figures cannot wrap. */
#define MOST_BYTES (UINT64_C(1) << 52)

/* Fills in the account from `detail` on. Its heap is known already. */
void resident_divide(struct account *account, const struct observation *seen);

#endif
