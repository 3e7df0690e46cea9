namespace OnlineSme.Client.Sending;

/// <summary>
/// The highest run of an experiment that any response has named, with which new shots are stamped. It also tells the user, once,
/// of each run that a restore has cut short.
/// </summary>
internal sealed class KnownRun(string experiment, LabOptions options)
{
    private readonly Lock gate = new();
    private volatile RunKey current = new(0, "");
    private RunKey? reported;

    public RunKey Current => current;

    /// <summary>Whether a source has been opened for the experiment.</summary>
    public bool Sends { get; set; }

    public void Saw(long number, string id)
    {
        lock (gate)
        {
            current = number > current.Number ? new(number, id) : current;
        }
    }

    /// <summary>Passes on the server's own account, which it gives when a stream opens.</summary>
    public void ReportLosses(string wentBack)
    {
        lock (gate)
        {
            reported = current;
        }

        Warn(wentBack);
    }

    public void ReportCut(RunKey run, long now)
    {
        lock (gate)
        {
            if (run.Number == reported?.Number)
            {
                return;
            }

            reported = run;
        }

        Warn("The server's store has gone back, as after a restore: "
            + FormattableString.Invariant($"'{experiment}' was in run {run.Number}, and is now in run {now}."));
    }

    private void Warn(string text) => (options.OnRestored ?? Console.Error.WriteLine)(text);
}
