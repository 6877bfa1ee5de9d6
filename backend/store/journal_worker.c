#include "backend/store/journal_worker.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

enum {
	GATHER_TIME = 200, /* so that a burst of alarms costs one flush */
	GATHER_MOST = 1000,
	RETRY_TIME = 2000,
	LAST_PATIENCE = 100,
	LAST_SECONDS = 5, /* for the last attempt: longer than any wait for a lock */
};

struct worker {
	struct loop *loop;
	void (*changed)(void *context);
	void *context;
	int bell; /* an eventfd by which the thread wakes the loop */
	bool started;
	pthread_t thread;

	/* The thread's own. */
	struct db db;
	struct list batch;

	pthread_mutex_t mutex; /* guards the rest, and is never held across disk work */
	pthread_cond_t wake;
	struct list changes, jobs, finished;
	struct worker_state state;
	bool hurried, stopping;
};

static void change_free(void *item)
{
	struct db_change *change = item;

	for (int i = 0; i < COLUMNS; i++)
		free(change->columns[i]);
	free(change);
}

static struct list take(struct list *list)
{
	struct list taken = *list;

	*list = (struct list){ 0 };
	return taken;
}

static bool urgent(const struct worker *worker)
{
	return worker->hurried || worker->stopping || worker->jobs.count ||
	       (worker->changes.count >= GATHER_MOST && !worker->state.err.kind);
}

static void await_work(struct worker *worker)
{
	struct timespec until;

	while (!urgent(worker) && !worker->state.unwritten)
		pthread_cond_wait(&worker->wake, &worker->mutex);
	clock_gettime(CLOCK_MONOTONIC, &until);
	int64_t ms = until.tv_nsec / 1000000 + (worker->state.err.kind ? RETRY_TIME : GATHER_TIME);

	until.tv_sec += ms / SECOND;
	until.tv_nsec = ms % SECOND * 1000000;
	while (!urgent(worker) && !pthread_cond_timedwait(&worker->wake, &worker->mutex, &until))
		continue;
}

/* A batch that fails stays, and is tried again with whatever has come since. */
static void write_batch(struct worker *worker)
{
	struct error err = { 0 };
	size_t count = db_write(&worker->db, &worker->batch, &err) ? worker->batch.count : 0;

	if (count)
		list_free(&worker->batch, change_free);
	pthread_mutex_lock(&worker->mutex);
	worker->state.written += count;
	worker->state.unwritten -= count;
	worker->state.attempts++;
	worker->state.err = err;
	pthread_mutex_unlock(&worker->mutex);
}

static void run_job(struct worker *worker, struct job *job)
{
	job->rows = job->work(&worker->db, &job->query, &job->err);
	pthread_mutex_lock(&worker->mutex);
	list_add(&worker->finished, job);
	pthread_mutex_unlock(&worker->mutex);
}

static void *work(void *context)
{
	struct worker *worker = context;

	for (bool last = false; !last;) {
		pthread_mutex_lock(&worker->mutex);
		await_work(worker);
		struct list jobs = take(&worker->jobs);

		LIST_EACH (&worker->changes, struct db_change, change)
			list_add(&worker->batch, change);
		list_free(&worker->changes, NULL);
		worker->hurried = false;
		last = worker->stopping;
		pthread_mutex_unlock(&worker->mutex);

		if (worker->batch.count)
			write_batch(worker);
		LIST_EACH (&jobs, struct job, job)
			run_job(worker, job);
		list_free(&jobs, NULL);
		eventfd_write(worker->bell, 1);
	}
	return NULL;
}

static void finish_jobs(struct worker *worker)
{
	pthread_mutex_lock(&worker->mutex);
	struct list finished = take(&worker->finished);

	pthread_mutex_unlock(&worker->mutex);
	LIST_EACH (&finished, struct job, job)
		job->done(job);
	list_free(&finished, NULL);
}

static void on_bell(void *context, short events UNUSED)
{
	struct worker *worker = context;
	eventfd_t count;

	eventfd_read(worker->bell, &count);
	finish_jobs(worker);
	worker->changed(worker->context);
}

/* Signals are the loop's business, so the thread is born with all of them blocked. */
static void start(struct worker *worker)
{
	sigset_t all;
	sigset_t before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	if (pthread_create(&worker->thread, NULL, work, worker))
		abort(); /* out of memory, as in xcalloc() */
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	loop_watch(worker->loop, worker->bell, POLLIN, on_bell, worker);
	worker->started = true;
}

static void unlock_and_wake(struct worker *worker)
{
	pthread_cond_signal(&worker->wake);
	pthread_mutex_unlock(&worker->mutex);
	if (!worker->started)
		start(worker);
}

struct worker *worker_new(struct loop *loop, const char *path, void (*changed)(void *context),
			  void *context)
{
	struct worker *worker = xcalloc(1, sizeof *worker);
	pthread_condattr_t attributes;

	worker->loop = loop;
	worker->changed = changed;
	worker->context = context;
	worker->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	db_init(&worker->db, path);
	pthread_mutex_init(&worker->mutex, NULL);
	pthread_condattr_init(&attributes);
	pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
	pthread_cond_init(&worker->wake, &attributes);
	pthread_condattr_destroy(&attributes);
	return worker;
}

static bool join_in_time(pthread_t thread)
{
	struct timespec until;

	clock_gettime(CLOCK_REALTIME, &until);
	until.tv_sec += LAST_SECONDS;
	return !pthread_timedjoin_np(thread, NULL, &until);
}

/* The thread is stuck in the disk, so the worker and its jobs stay its own. */
static struct worker_state abandon(struct worker *worker)
{
	struct worker_state state = worker_state(worker);

	pthread_detach(worker->thread);
	error_set(&state.err, ERR_FILE, "%s", _("the disk does not answer"));
	return state;
}

struct worker_state worker_free(struct worker *worker)
{
	if (worker->started) {
		pthread_mutex_lock(&worker->mutex);
		worker->stopping = true;
		/* A lock that has already outlasted one wait is not worth another. */
		if (worker->state.err.kind)
			worker->db.patience = LAST_PATIENCE;
		unlock_and_wake(worker);
		loop_unwatch(worker->loop, worker->bell);
		if (!join_in_time(worker->thread))
			return abandon(worker);
		finish_jobs(worker);
	}
	struct worker_state state = worker->state;

	list_free(&worker->changes, change_free);
	list_free(&worker->batch, change_free);
	db_free(&worker->db);
	close(worker->bell);
	pthread_cond_destroy(&worker->wake);
	pthread_mutex_destroy(&worker->mutex);
	free(worker);
	return state;
}

void worker_add(struct worker *worker, struct db_change *change)
{
	pthread_mutex_lock(&worker->mutex);
	list_add(&worker->changes, change);
	worker->state.added++;
	if (!worker->state.unwritten++ || worker->changes.count == GATHER_MOST)
		unlock_and_wake(worker);
	else
		pthread_mutex_unlock(&worker->mutex);
}

void worker_hurry(struct worker *worker)
{
	pthread_mutex_lock(&worker->mutex);
	worker->hurried = true;
	unlock_and_wake(worker);
}

void worker_submit(struct worker *worker, struct job *job)
{
	pthread_mutex_lock(&worker->mutex);
	list_add(&worker->jobs, job);
	unlock_and_wake(worker);
}

struct worker_state worker_state(struct worker *worker)
{
	pthread_mutex_lock(&worker->mutex);
	struct worker_state state = worker->state;

	pthread_mutex_unlock(&worker->mutex);
	return state;
}

int64_t worker_session(const struct worker *worker)
{
	return worker->db.session;
}
