#include "backend/loop/lookup.h"

#include <errno.h>
#include <netdb.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "backend/loop/thread.h"

#define LOOKUP_TIME (20 * SECOND)

/* getaddrinfo() cannot be interrupted, so the loop and the thread share this, and whichever lets
 * go last frees it. */
struct lookup_job {
	atomic_int owners;
	atomic_bool finished;
	int wake;
	char *host;
	char service[8];
	struct addrinfo *found;
	int status;
};

static void job_release(struct lookup_job *job)
{
	if (atomic_fetch_sub(&job->owners, 1) > 1)
		return;
	if (job->found)
		freeaddrinfo(job->found);
	if (job->wake >= 0)
		close(job->wake);
	free(job->host);
	free(job);
}

static void job_resolve(struct lookup_job *job, int flags)
{
	struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV | flags };

	job->status = getaddrinfo(job->host, job->service, &hints, &job->found);
	if (job->status)
		job->found = NULL;
}

static void *job_run(void *argument)
{
	struct lookup_job *job = argument;

	job_resolve(job, 0);
	job->finished = true;
	eventfd_write(job->wake, 1);
	job_release(job);
	return NULL;
}

static void take_addresses(struct lookup *lookup, const struct addrinfo *found)
{
	for (; found && lookup->count < LOOKUP_ADDRESSES; found = found->ai_next) {
		struct address *address = &lookup->addresses[lookup->count];

		if (getnameinfo(found->ai_addr, found->ai_addrlen, address->text,
				sizeof address->text, NULL, 0, NI_NUMERICHOST))
			continue;
		memcpy(&address->socket, found->ai_addr, found->ai_addrlen);
		address->length = found->ai_addrlen;
		lookup->count++;
	}
}

static void explain(struct lookup *lookup, const char *host, int status)
{
	if (status == EAI_AGAIN)
		snprintf(lookup->problem, sizeof lookup->problem,
			 _("No name server answered for %s. Check this machine's network and DNS "
			   "settings, or give the IP address."),
			 host);
	else if (status == EAI_SYSTEM || status == EAI_MEMORY)
		snprintf(lookup->problem, sizeof lookup->problem,
			 _("This machine is out of memory or open files, so %s was not looked up."),
			 host);
	else
		snprintf(lookup->problem, sizeof lookup->problem,
			 _("The name %s is not known. Check its spelling, or give the IP address."),
			 host);
}

static void finish(void *context)
{
	struct lookup *lookup = context;
	const struct lookup_job *job = lookup->job;
	bool finished = job->finished;

	if (finished)
		take_addresses(lookup, job->found);
	if (!lookup->count)
		explain(lookup, job->host, finished ? job->status : EAI_AGAIN);
	lookup_cancel(lookup);
	lookup->done(lookup->context);
}

static void woken(void *context, short revents UNUSED)
{
	finish(context);
}

static bool start_thread(struct lookup *lookup, struct lookup_job *job)
{
	job->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	job->owners = 2;
	if (job->wake < 0 || !thread_detach(job_run, job)) {
		job->owners = 1;
		job->status = EAI_SYSTEM;
		return false;
	}
	loop_watch(lookup->loop, job->wake, POLLIN, woken, lookup);
	return true;
}

void lookup_start(struct lookup *lookup, struct loop *loop, const char *host, int port,
		  void (*done)(void *), void *context)
{
	struct lookup_job *job = xcalloc(1, sizeof *job);

	lookup_cancel(lookup);
	*lookup = (struct lookup){ .loop = loop, .job = job, .done = done, .context = context };
	job->owners = 1;
	job->wake = -1;
	job->host = xstrdup(host);
	snprintf(job->service, sizeof job->service, "%d", port);
	job_resolve(job, AI_NUMERICHOST);
	if (job->status && start_thread(lookup, job)) {
		timer_start(&lookup->timer, loop, LOOKUP_TIME, finish, lookup);
		return;
	}
	job->finished = true;
	timer_start(&lookup->timer, loop, 0, finish, lookup);
}

void lookup_cancel(struct lookup *lookup)
{
	timer_stop(&lookup->timer);
	if (!lookup->job)
		return;
	loop_unwatch(lookup->loop, lookup->job->wake);
	job_release(lookup->job);
	lookup->job = NULL;
}
