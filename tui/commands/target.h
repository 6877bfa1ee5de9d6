/* The DEVICE argument of get, set and do, which the console's selection can stand in for. */
#pragma once

#include "tui/commands/command.h"

/* Says whether a first word that names no device makes sense for the selected one. */
typedef bool target_test(const struct device *selected, const char *word);

/* Returns how many arguments name the devices (0 or 1), or -1 after reporting an error. */
int target_select(struct call *call, target_test *suits, bool write, struct list *devices);
/* The device that a line being completed is about, or NULL. *used is as above. */
struct device *target_of_completion(struct completion *completion, int *used);
/* Offers the device's points, each followed by the suffix. */
void target_offer_points(struct completion *completion, struct device *device, unsigned flags,
			 const char *suffix);
void target_offer_values(struct completion *completion, const char *prefix,
			 const struct spec *spec);
