#include "util/bounds.h"

struct pa_bounds pa_bounds;
