#include "util/gate.h"

struct pa_gate pa_gate;
