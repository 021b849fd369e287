/* Signals that would end arenatop become a request to stop, so that it can tidy up first. */
#ifndef ARENATOP_BASE_SIGNALS_H
#define ARENATOP_BASE_SIGNALS_H

#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

void signals_catch(void);

/* Passes on to `child` the signals that it has not had too. Its end interrupts signals_wait. A
 * child of 0 ends the relay. */
void signals_relay_to(pid_t child);

/* The signal that asked arenatop to stop, or 0. */
int signals_stop_request(void);

/* Waits for a descriptor, a signal, or a time on CLOCK_MONOTONIC. A signal that came since the last
 * wait ends this one at once, so none is missed. */
void signals_wait(struct pollfd *descriptors, nfds_t count, uint64_t deadline_ns);

/* Returns false if asked to stop before the deadline. */
bool signals_sleep_until(uint64_t deadline_ns);

/* Ends arenatop as `number` would have, without a core file. */
_Noreturn void signals_die_of(int number);

#endif
