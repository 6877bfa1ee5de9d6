#include "tests/fuzz/feed.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	return feed_link(
		"mqtt://127.0.0.1?data_topic=up,%20both&reply_topic=reply&alarm_topic=alarm"
		"&write_topic=down&command_topic=both",
		data, size);
}
