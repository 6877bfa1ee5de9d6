/* The gateway's messages in words, for the Traffic pane and `decode`. */
#pragma once

#include "backend/core/driver.h"

void gateway_describe(const struct frame *frame, struct meaning *meaning);
