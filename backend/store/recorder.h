/*
 * Records a site's frames and link states to a capture, flushed each second. If the file cannot be
 * written, it stops by itself and raises the alarm "recording-stopped"; the site goes on.
 */
#pragma once

#include "backend/core/site.h"

struct recorder;

/* Starts a new file, whole in itself, whenever one has grown to `size` bytes. */
struct recorder *recorder_start(struct site *site, const char *path, size_t size,
				struct error *err);
/* Writes the rest and frees it; false if anything was lost. Within a task, the loop goes on. */
bool recorder_stop(struct recorder *recorder, struct error *err);

bool recorder_running(const struct recorder *recorder);
const char *recorder_path(const struct recorder *recorder);
unsigned long recorder_frames(const struct recorder *recorder);
