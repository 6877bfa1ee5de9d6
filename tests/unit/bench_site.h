/* A site on a virtual loop, with one link that is up, to feed frames into. Nothing is sent. */
#pragma once

#include "backend/core/site.h"

/* 2026-03-01T07:30:00Z, the wall time at which every bench starts. */
#define BENCH_WALL INT64_C(1772350200000)

/* The link's site is link->site, and its time moves by loop_advance(link->site->loop, ms). */
struct link *bench_open(const char *url);
void bench_close(struct link *link);

/* One whole frame from the peer, or as if we had sent it. topic is NULL except on a broker. */
void bench_receive(struct link *link, const char *topic, const void *data, size_t length);
void bench_sent(struct link *link, const char *topic, const void *data, size_t length);
void bench_publish(struct link *link, const char *topic, const char *payload);

/* How often the device has had the finding of that name. */
unsigned long bench_findings(const struct device *device, const char *name);
bool bench_alarm(struct device *device, const char *name);
