using OnlineSme.Client.Sending;
using OnlineSme.Client.Transport;
using OnlineSme.V1;

namespace OnlineSme.Client;

/// <summary>Keeps an experiment's description, and carries its calls across a restore of the server's store.</summary>
internal sealed class RunFollower
{
    private readonly Connection connection;
    private readonly KnownRun known;
    private readonly Experiments.ExperimentsClient experiments;

    public RunFollower(Connection connection, Experiment info, KnownRun known)
    {
        this.connection = connection;
        this.known = known;
        experiments = new(connection.Channel);
        Info = info;
        if (known.Current is { Number: > 0 } before && info.Run > before.Number && before.WasCut(info))
        {
            known.ReportCut(before, info.Run);
        }

        Keep(info);
    }

    public Experiment Info { get; private set; }

    /// <summary>The experiment as it is now, checked against a run that was known earlier.</summary>
    /// <remarks>
    /// A server that has lost that run unawares is told so by a stream, and then ends its restored run. A mere reader, which
    /// neither sends nor is <paramref name="steering"/> by resets and waits, leaves it alone.
    /// </remarks>
    public async Task<Experiment> RefreshAsync(RunKey before, bool steering, CancellationToken cancellation)
    {
        var now = await GetAsync(cancellation).ConfigureAwait(false);
        if (before.WasCut(now))
        {
            if (now.Run <= before.Number && (steering || known.Sends))
            {
                await TellServerAsync(cancellation).ConfigureAwait(false);
                now = await GetAsync(cancellation).ConfigureAwait(false);
            }

            known.ReportCut(before, now.Run);
        }

        return Keep(now);
    }

    /// <summary>Looks into a change of run, which may be a restore, and says whether the server has gone on since.</summary>
    public async Task<bool> IsOutdatedAsync(Estimate estimate, RunKey before, CancellationToken cancellation) =>
        RunKey.Of(estimate) != before
        && (await RefreshAsync(before, steering: false, cancellation).ConfigureAwait(false)).Run > estimate.Run;

    /// <summary>Ends the run, or the one that has taken its place after a restore, and returns the number of the next.</summary>
    public async Task<long> ResetAsync(long run, CancellationToken cancellation)
    {
        var before = known.Current;
        var named = run == 0 || run == before.Number ? before : new RunKey(run, "");
        try
        {
            var after = await EndAsync(run, cancellation).ConfigureAwait(false);
            if (!named.WasCut(after))
            {
                return Keep(after).Run;
            }
        }
        catch (LabException error) when (error.Code == ErrorCodes.RunChanged && run <= before.Number)
        {
            if (!named.WasCut(await GetAsync(cancellation).ConfigureAwait(false)))
            {
                throw;
            }
        }

        // Without a number the reset has happened. With one it has not: the run after a restore may hold shots already.
        var now = await RefreshAsync(named, steering: true, cancellation).ConfigureAwait(false);
        return run == 0 ? now.Run : Keep(await EndAsync(named.Successor(now), cancellation).ConfigureAwait(false)).Run;
    }

    private Task<Experiment> GetAsync(CancellationToken cancellation)
    {
        var request = new GetExperimentRequest { Name = Info.Name, ExperimentId = Info.Id };
        return connection.CallAsync(experiments.GetAsync(request, cancellationToken: cancellation), cancellation);
    }

    private Task<Experiment> EndAsync(long run, CancellationToken cancellation)
    {
        var request = new ResetRequest { Name = Info.Name, ExperimentId = Info.Id, Run = run };
        return connection.CallAsync(experiments.ResetAsync(request, cancellationToken: cancellation), cancellation);
    }

    private async Task TellServerAsync(CancellationToken cancellation)
    {
        try
        {
            var source = await ShotSource.OpenAsync(connection, Info, known, new(), cancellation).ConfigureAwait(false);
            await source.DisposeAsync().ConfigureAwait(false);
        }
        catch (LabException error) when (error.Code == ErrorCodes.ReadOnly)
        {
            // Such a client goes on in the run that the server has.
        }
    }

    private Experiment Keep(Experiment info)
    {
        known.Saw(info.Run, info.RunId);
        return Info = info;
    }
}
