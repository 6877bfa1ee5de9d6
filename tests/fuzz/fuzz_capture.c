/* Plays arbitrary bytes as a capture, behind a good header so that most inputs get further. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "backend/monitor/rule.h"
#include "backend/store/replay.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void ignore(void *context UNUSED, bool damaged UNUSED, const char *text UNUSED)
{
}

static void play(const char *path)
{
	struct site *site = site_new(NULL);
	struct error err;
	struct replay *replay = replay_open(site, path, ignore, NULL, &err);

	if (!replay)
		abort();
	replay_prepare(replay);

	struct rules *rules = rules_start(site);

	while (replay_advance(replay, DAY))
		continue;
	replay_rewind(replay, 0, &err);
	rules_stop(rules);
	replay_close(replay);
	site_free(site);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	int fd = memfd_create("capture", 0);
	char path[64];

	dprintf(fd, "{\"type\":\"capture\",\"version\":1,\"time\":\"2026-03-01T07:30:00Z\"}\n");
	snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
	if (write(fd, data, size) == (ssize_t)size)
		play(path);
	close(fd);
	return 0;
}
