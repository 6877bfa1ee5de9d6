#include "tests/unit/bench_site.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/site/url.h"

struct link *bench_open(const char *url)
{
	struct site *site = site_new(loop_new_virtual(BENCH_WALL));
	struct error err;

	site->replaying = true;
	struct link *link = link_add(site, NULL, url, &err);

	if (!link) {
		fprintf(stderr, "%s\n", err.text);
		abort();
	}
	link_set_state(link, LINK_UP, NULL);
	return link;
}

void bench_close(struct link *link)
{
	site_free(link->site);
}

static void inject(struct frame frame, const void *data)
{
	uint8_t *copy = xmemdup(data, frame.length);

	frame.data = copy;
	link_inject(&frame);
	free(copy);
}

void bench_receive(struct link *link, const char *topic, const void *data, size_t length)
{
	inject((struct frame){ .link = link, .topic = topic, .length = length }, data);
}

void bench_sent(struct link *link, const char *topic, const void *data, size_t length)
{
	inject((struct frame){ .link = link, .topic = topic, .length = length, .outgoing = true },
	       data);
}

void bench_publish(struct link *link, const char *topic, const char *payload)
{
	bench_receive(link, topic, payload, strlen(payload));
}

unsigned long bench_findings(const struct device *device, const char *name)
{
	LIST_EACH (&device->findings, struct finding, finding)
		if (!strcmp(finding->def->name, name))
			return finding->count;
	return 0;
}

bool bench_alarm(struct device *device, const char *name)
{
	const struct alarm *alarm = alarm_find(device->site, device, name);

	return alarm && alarm->active;
}
