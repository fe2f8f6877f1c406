/* Hosts a card for QEMU's x-pci-proxy-dev, so that a guest's kernel sees a model as a real PCI device. */
#ifndef TESTS_RIGS_PROXY_H
#define TESTS_RIGS_PROXY_H

#include "hal/sim/models/card.h"
#include "tests/rigs/qemu.h"

/* Answers QEMU until it exits. Returns the number of accesses to the card's windows. */
uint64_t proxy_serve(struct qemu *qemu, unsigned slot, struct card *card);

#endif
