/* C++'s operators new and delete. */
#ifndef PYARENA_PRELOAD_OPERATORS_H
#define PYARENA_PRELOAD_OPERATORS_H

/* Start-up only: finds out whether the operators may skip the calls that C++ prescribes. */
void pa_operators_init(void);

#endif
