// What the search needs to save and restore this library's state, which is its writable
// data and the threads' stacks. So a static variable that a patch adds is state too.

// Data that says nothing about the next turn.
const struct {
    const void *start;
    size_t size;
} explore_scratch[] = {
    {&mail, sizeof mail},
    {&scheduler, sizeof scheduler},
    {&launching, sizeof launching},
    {&sleep_error, sizeof sleep_error},
    {&pristine, sizeof pristine},
    {NULL, 0},
};

// The stacks are made at once, so that a saved state never lacks one.
static __attribute__((constructor)) void make_stacks(void)
{
    for (int t = 0; t < THREADS; t++) {
        char *block = mmap(NULL, GUARD + STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (block == MAP_FAILED || mprotect(block, GUARD, PROT_NONE) != 0) {
            abort();
        }
        coroutines[t].stack = block + GUARD;
        explore_stacks[t].low = explore_stacks[t].high = block + GUARD + STACK;
    }
}
