/* The types that the calls of hal/device.h share with the insides of a device. */
#ifndef HAL_DEVICE_TYPES_H
#define HAL_DEVICE_TYPES_H

enum device_kind {
    DEVICE_EMULATED,  /* An emulated chip, opened directly. */
    DEVICE_SIMULATED, /* The same through sim:. */
    DEVICE_IMAGE,     /* A plain image. */
    DEVICE_HARDWARE,
    DEVICE_VIEW, /* A file that is read through a map of its blocks. */
};

typedef void device_report_fn(const void *context, const char *sentence);

#endif
