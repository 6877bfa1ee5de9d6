/* What a pane may know of a relay board beyond its points and its listing "timers". */
#pragma once

#include "backend/core/device.h"
#include "backend/drivers/relay/codec.h"

extern const struct kind relay_kind, relay_http_kind;

/* How many channels the board has on that side; 0 until it has said. */
int relay_channel_count(const struct device *device, enum relay_side side);
/* Whether the board turned the command down, keeps ignoring it, or is reached by HTTP. */
bool relay_lacks(const struct device *device, enum relay_command command);
