/* A snapshot that is accepted can be compared. */
#include <stdlib.h>

#include "backend/commission/snapshot.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const char other[] =
		"{\"format\":\"fieldcon-snapshot\",\"version\":1,\"devices\":[{\"device\":\"a\","
		"\"id\":\"a\",\"kind\":\"relay\",\"versions\":{},\"settings\":{\"in.1.name\":\"x\"}}]}";
	char *text = xmemdup(data, size);
	cJSON *fuzzed = snapshot_parse(text, NULL);
	cJSON *fixed = snapshot_parse(other, NULL);

	if (fuzzed) {
		cJSON_Delete(snapshot_diff(fuzzed, fixed));
		cJSON_Delete(snapshot_diff(fixed, fuzzed));
	}
	cJSON_Delete(fuzzed);
	cJSON_Delete(fixed);
	free(text);
	return 0;
}
