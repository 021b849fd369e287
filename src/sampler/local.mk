src_libcore_la_SOURCES += \
    src/sampler/rule.h \
    src/sampler/census.c src/sampler/census.h \
    src/sampler/estimate.c src/sampler/estimate.h \
    src/sampler/frames.c src/sampler/frames.h \
    src/sampler/image.c src/sampler/image.h \
    src/sampler/index.c src/sampler/index.h \
    src/sampler/interpreter.c src/sampler/interpreter.h \
    src/sampler/line_table.c src/sampler/line_table.h \
    src/sampler/modules.c src/sampler/modules.h \
    src/sampler/names.c src/sampler/names.h \
    src/sampler/own_stack.c src/sampler/own_stack.h \
    src/sampler/pace.c src/sampler/pace.h \
    src/sampler/past.c src/sampler/past.h \
    src/sampler/private_library.c src/sampler/private_library.h \
    src/sampler/python.c src/sampler/python.h \
    src/sampler/ranges.c src/sampler/ranges.h \
    src/sampler/rules.c src/sampler/rules.h \
    src/sampler/sampler.c src/sampler/sampler.h \
    src/sampler/samples.c src/sampler/samples.h \
    src/sampler/sites.c src/sampler/sites.h \
    src/sampler/spare_stack.c src/sampler/spare_stack.h \
    src/sampler/stack.c src/sampler/stack.h \
    src/sampler/store.c src/sampler/store.h \
    src/sampler/tally.c src/sampler/tally.h \
    src/sampler/unwinder.c src/sampler/unwinder.h
