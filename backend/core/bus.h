/*
 * A bus is a link that devices share because their URLs differ only in their kind's `bus_option`.
 * Each has its own id ("modbus://HOST?unit=3"), name, options, polling and health. link->device is
 * the bus itself: it is in no list, and has the link's alarms, the stray frames and the one turn.
 */
#pragma once

#include "backend/core/link.h"

bool link_is_bus(const struct link *link);
/* For a driver's claim(): the device with that value of the option, or else link->device. */
struct device *bus_device(struct link *link, const char *format, ...) PRINTF(2, 3);
/* The device of the site that a parsed URL of a bus means, or NULL. */
struct device *bus_find(struct site *site, const struct link *draft);
/* Takes a draft, and returns the bus at its address, which is added with no devices if new. */
struct link *bus_open(struct link *draft, struct error *err);
/* Takes one device of a bus out of the site, or with link->device or a bus's last, the link. */
void device_remove(struct device *device);
