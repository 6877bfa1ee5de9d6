/* What a pane may know of an FBox beyond its points and its listings "tags" and "topics". */
#pragma once

#include "backend/core/device.h"

extern const struct kind fbox_kind;

/* Whether the point is one of the PLC's tags, and not the box's own. */
bool fbox_point_is_tag(const struct point *point);
/* Whether the box has two tags of this name. */
bool fbox_tag_is_doubled(const struct device *device, const char *name);
