/*
 * The one reader of JSON that a device sent. Firmware prints its JSON by hand, so one bad value
 * must not cost its neighbours. A user's file goes to json_parse(), which forgives nothing.
 */
#pragma once

#include "backend/util/json.h"

enum payload_encoding {
	PAYLOAD_ASCII, /* so far, nothing that tells the two apart */
	PAYLOAD_UTF8,
	PAYLOAD_GBK
};

/*
 * Parses UTF-8 or GBK, with or without a byte-order mark and trailing NULs. A bare value that is
 * none of JSON's (nan, -inf, 1e999, nothing at all) becomes null. In a string, U+FFFD stands for
 * each bad byte or escape. NULL where the structure itself is broken or cut short.
 */
cJSON *payload_parse(const void *data, size_t length, struct error *err);
/* The same. *encoding is what the sender was last seen to use, and is updated unless `fixed`. */
cJSON *payload_parse_as(const void *data, size_t length, enum payload_encoding *encoding,
			bool fixed, struct error *err);
/* The length without trailing NULs and white space. */
size_t payload_length(const void *data, size_t length);
/* Whether a part of the string was lost. point_store() makes such a value `bad`. */
bool payload_is_damaged(const char *text);
