/* Any MQTT topic as a device, whose points are the leaves of its payloads. */
#pragma once

#include "backend/core/site.h"

#define TOPIC_ID_PREFIX "topic:"

/* NULL unless somebody has asked for that topic as a device. */
struct device *topic_device(struct link *link, const char *topic);
