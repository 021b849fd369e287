/* Purging glibc: choosing how its idle memory goes back without a long pause.
 * The policy's lock guards every call, and any may set errno. */
#ifndef PYARENA_POLICY_PURGE_H
#define PYARENA_POLICY_PURGE_H

#include "large/ledger.h"

/* Whether there is enough idle memory to pay for visiting the free chunks. */
bool pa_purge_pays(struct pa_ledger_totals totals);

/* Does one step, towards a purge if one is `wanted`, and returns the idle bytes now dealt with. */
size_t pa_purge_step(const struct pa_ledger_user *user, bool wanted, uint64_t now);

/* Whether more steps are needed. */
bool pa_purge_is_unfinished(void);

/* All of it at once, as the program's own malloc_trim expects. Returns what glibc's does. */
int pa_purge_all(size_t pad);

#endif
