/*
 * What simulators need from the machine: a private broker, a scratch folder and a
 * pseudo-terminal. None outlives this process, even if it is killed. These calls block for a
 * moment.
 */
#pragma once

#include <sys/types.h>

#include "backend/util/buffer.h"

/* A zeroed one is stopped. */
struct sim_broker {
	pid_t pid;
	int port;
};

/* Starts Mosquitto on a free loopback port, or on the one it had, and waits until it listens. */
bool sim_broker_start(struct sim_broker *broker, struct error *err);
void sim_broker_stop(struct sim_broker *broker);

/* A zeroed one is closed. */
struct sim_scratch {
	char *path;
	pid_t keeper; /* a process that removes the folder once this one has let go or died */
	int lifeline;
};

bool sim_scratch_open(struct sim_scratch *scratch, struct error *err);
/* Returns when the folder is gone. */
void sim_scratch_close(struct sim_scratch *scratch);

/* Set the path in a zeroed one. */
struct sim_terminal {
	char *path; /* a symbolic link, so that the port comes back under the same name */
	bool plugged;
	int slave; /* held open, or the master would hang up whenever no client has it */
};

/* Returns the master side for the caller to close, or -1. */
int sim_terminal_plug(struct sim_terminal *terminal, struct error *err);
void sim_terminal_unplug(struct sim_terminal *terminal);

/*
 * Like fork(), but the child has a session of its own and default signals, /dev/null for standard
 * input and output, and of the other descriptors only `keep`, moved to SIM_KEPT_FD.
 */
enum {
	SIM_KEPT_FD = 3
};
pid_t sim_fork(int keep);
void sim_reap(pid_t pid);

/* Reads once, and passes on each whole line that is not blank. False at the end of the input. */
bool sim_read_lines(int fd, struct buffer *pending, void (*take)(void *context, const char *line),
		    void *context);
