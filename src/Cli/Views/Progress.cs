using System.Diagnostics;
using Spectre.Console;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>
/// Shows long work on standard error: a bar on a screen, and an occasional line in a log. Quick work shows nothing.
/// The work only counts; drawing happens on another thread.
/// </summary>
internal sealed class Progress
{
    private static readonly TimeSpan Quiet = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan Frame = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LogInterval = TimeSpan.FromSeconds(10);

    private volatile Stage stage;

    private Progress(string label) => stage = new(label, null, "");

    /// <summary>Runs the work, which may print only notes meanwhile, and returns its result.</summary>
    public static async Task<T> ShowAsync<T>(Terminal terminal, string label, Func<Progress, Task<T>> work)
    {
        var progress = new Progress(label);
        var running = work(progress);
        if (!terminal.ErrorIsScreen)
        {
            while (!await EndsWithin(running, LogInterval))
            {
                terminal.Note(progress.stage.Describe());
            }
        }
        else if (!await EndsWithin(running, Quiet))
        {
            var screen = terminal.ErrorScreen();
            terminal.NoteAboveBar = screen.WriteLine;
            await progress.DrawAsync(screen, running);
            terminal.NoteAboveBar = null;
        }

        return await running;
    }

    public static Task ShowAsync(Terminal terminal, string label, Func<Progress, Task> work) =>
        ShowAsync(terminal, label, async progress =>
        {
            await work(progress);
            return true;
        });

    /// <summary>The same for blocking work. When told to stop, it does not wait for work that cannot.</summary>
    public static Task<T> Show<T>(Terminal terminal, string label, Func<Progress, T> work, CancellationToken stop) =>
        ShowAsync(terminal, label, progress => Task.Run(() => work(progress), stop).WaitAsync(stop));

    public static Task Show(Terminal terminal, string label, Action<Progress> work, CancellationToken stop) =>
        ShowAsync(terminal, label, progress => Task.Run(() => work(progress), stop).WaitAsync(stop));

    /// <summary>Starts the next stage of the work, which has so many steps if that is known.</summary>
    public void Begin(string label, long? total = null, string steps = "") => stage = new(label, total, steps);

    /// <summary>Counts steps of the current stage. Safe on any thread.</summary>
    public void Advance(long steps = 1) => Interlocked.Add(ref stage.Done, steps);

    private static async Task<bool> EndsWithin(Task task, TimeSpan time)
    {
        await task.WaitAsync(time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return task.IsCompleted;
    }

    private Task DrawAsync(IAnsiConsole screen, Task running) => screen.Progress()
        .AutoClear(true)
        .AutoRefresh(false)
        .Columns(new ProgressBarColumn { Width = 24 }, new TaskDescriptionColumn { Alignment = Justify.Left })
        .StartAsync(async context =>
        {
            var bar = context.AddTask("Starting", maxValue: 1);
            do
            {
                var now = stage;
                bar.Description = Markup.Escape(SafeText.Line(now.Describe()));
                bar.IsIndeterminate = now.Fraction is null;
                bar.Value = now.Fraction ?? 0;
                context.Refresh();
            }
            while (!await EndsWithin(running, Frame));
        });

    private sealed class Stage(string label, long? total, string steps)
    {
        public long Done;
        private readonly long began = Stopwatch.GetTimestamp();

        public double? Fraction => total > 0 ? Math.Min(1, (double)Volatile.Read(ref Done) / total.Value) : null;

        public string Describe()
        {
            var done = Volatile.Read(ref Done);
            if (Fraction is not { } fraction)
            {
                return done == 0 ? label : Invariant($"{label}: {done:N0} {steps}");
            }

            var text = Invariant($"{label}: {done:N0} of {total:N0} {steps}").TrimEnd();
            var elapsed = Stopwatch.GetElapsedTime(began).TotalSeconds;
            var left = elapsed * (1 - fraction) / fraction;
            return elapsed < 1 || done == 0 ? text
                : left < 100 ? Invariant($"{text}, {Math.Ceiling(left)} s left")
                : Invariant($"{text}, {left / 60:N0} min left");
        }
    }
}
