#include "backend/loop/task.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "backend/util/surroundings.h"

enum {
	STACK_SIZE = 512 << 10,
	GUARD_SIZE = 64 << 10,
	SPARE_STACKS = 8
};

struct task {
	struct loop *loop;
	void (*run)(void *);
	void *argument;
	struct surroundings *surroundings;
	char *stack;
	ucontext_t own, caller;
	const void *caller_stack;
	size_t caller_size;
	struct timer timer;
	int64_t deadline;
	bool waiting, woken, cancelled, ended;
};

static _Thread_local struct task *current;
static char *spare[SPARE_STACKS];
static size_t spare_count;

/* AddressSanitizer must be told of every change of stack. gcc and clang announce it differently. */
#if defined(__SANITIZE_ADDRESS__)
#define ADDRESS_SANITIZER
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define ADDRESS_SANITIZER
#endif
#endif

#ifdef ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>

#define forget_stack __asan_unpoison_memory_region
#define leave_stack __sanitizer_start_switch_fiber
#define enter_stack __sanitizer_finish_switch_fiber
#else
#define forget_stack(stack, size) ((void)(stack))
#define leave_stack(saved, stack, size) ((void)(saved))
#define enter_stack(saved, stack, size) ((void)(saved))
#endif

static char *stack_take(void)
{
	if (spare_count)
		return spare[--spare_count];
	char *area = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);

	if (area == MAP_FAILED || mprotect(area, GUARD_SIZE, PROT_NONE))
		abort();
	return area + GUARD_SIZE;
}

static void stack_return(char *stack)
{
	forget_stack(stack, STACK_SIZE);
	if (spare_count < SPARE_STACKS)
		spare[spare_count++] = stack;
	else
		munmap(stack - GUARD_SIZE, GUARD_SIZE + STACK_SIZE);
}

/* swapcontext() would do, but AddressSanitizer prints a warning for it. */
static __attribute__((noinline)) void jump(ucontext_t *from, const ucontext_t *to)
{
	volatile bool back = false;

	getcontext(from);
	if (back)
		return;
	back = true; // NOLINT(clang-analyzer-deadcode.DeadStores): read when getcontext() returns
		     // again
	setcontext(to);
}

static void entry(void)
{
	struct task *task = current;

	enter_stack(NULL, &task->caller_stack, &task->caller_size);
	task->run(task->argument);
	task->ended = true;
	leave_stack(NULL, task->caller_stack, task->caller_size);
	setcontext(&task->caller);
}

static void switch_to(void *context)
{
	struct task *task = context;
	struct task *outer = current;
	struct surroundings *earlier = surroundings_enter(task->surroundings);
	void *saved = NULL;

	timer_stop(&task->timer);
	task->waiting = false;
	current = task;
	leave_stack(&saved, task->stack, STACK_SIZE);
	jump(&task->caller, &task->own);
	enter_stack(saved, NULL, NULL);
	current = outer;
	task->surroundings = surroundings_enter(earlier);
	if (task->ended) {
		surroundings_release(task->surroundings);
		stack_return(task->stack);
		free(task);
	}
}

static __attribute__((noinline)) void capture(ucontext_t *context)
{
	getcontext(context);
}

struct task *task_start(struct loop *loop, void (*run)(void *), void *argument)
{
	struct task *task = xcalloc(1, sizeof *task);

	task->loop = loop;
	task->run = run;
	task->deadline = FOREVER;
	task->argument = argument;
	task->surroundings = surroundings_hold(surroundings_entered());
	task->stack = stack_take();
	capture(&task->own);
	task->own.uc_stack = (stack_t){ .ss_sp = task->stack, .ss_size = STACK_SIZE };
	makecontext(&task->own, entry, 0);
	timer_start(&task->timer, loop, 0, switch_to, task);
	return task;
}

struct task *task_current(void)
{
	return current;
}

bool task_wait(int64_t ms)
{
	struct task *task = current;
	void *saved = NULL;

	task->waiting = true;
	task->woken = false;
	timer_start(&task->timer, task->loop, ms, switch_to, task);
	leave_stack(&saved, task->caller_stack, task->caller_size);
	jump(&task->own, &task->caller);
	enter_stack(saved, &task->caller_stack, &task->caller_size);
	return task->woken;
}

void task_wake(struct task *task)
{
	if (!task || !task->waiting || task->woken)
		return;
	task->woken = true;
	timer_start(&task->timer, task->loop, 0, switch_to, task);
}

void task_resume(struct task *task)
{
	if (!task || !task->waiting)
		return;
	task->woken = true;
	switch_to(task);
}

void task_run(struct loop *loop, void (*run)(void *), void *argument)
{
	switch_to(task_start(loop, run, argument));
}

void task_cancel(struct task *task)
{
	if (task)
		task->cancelled = true;
	task_wake(task);
}

void task_abort(struct task *task)
{
	task_cancel(task);
	task_resume(task);
}

void task_limit(int64_t ms)
{
	current->deadline = loop_now(current->loop) + ms;
}

bool task_cancelled(void)
{
	return current && current->cancelled;
}

int64_t task_deadline(void)
{
	return current ? current->deadline : FOREVER;
}

struct loop *task_loop(void)
{
	return current ? current->loop : NULL;
}
