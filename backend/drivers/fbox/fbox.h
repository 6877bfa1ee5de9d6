/* What a pane may know of an FBox beyond its points and its listings "tags" and "topics". */
#pragma once

#include "backend/core/device.h"

extern const struct kind fbox_kind;

/* The names that two or more of the box's tags share, as texts. */
const struct list *fbox_doubled_tags(const struct device *device);
