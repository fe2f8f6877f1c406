#!/bin/sh
# shellcheck disable=SC2034,SC2154 # The variables are dracut's.
# dracut sources this to learn who will mount the root. The prefix keeps its other modules away from the device.

if [ "$fstype" = tephrafs ]; then
    root=tephrafs:${root#block:}
    rootok=1
fi
