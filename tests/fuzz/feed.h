/* Feeds a fuzzer's input to the drivers, as a link would. */
#pragma once

#include "backend/util/base.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/*
 * The input is a conversation, with a form feed between its parts. A part that starts with > is
 * one that we sent. On a broker each part is a topic, a space and a payload.
 */
int feed_link(const char *url, const uint8_t *data, size_t size);
