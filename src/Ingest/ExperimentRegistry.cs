using System.Collections.Concurrent;
using OnlineSme.Ingest.Runs;
using OnlineSme.Models;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>A server's experiments, and the operations on them. Refusals are <see cref="RequestException"/>s.</summary>
internal sealed partial class ExperimentRegistry : IAsyncDisposable
{
    private static readonly TimeSpan SweepInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(20);

    private readonly ConcurrentDictionary<string, Experiment> live = new();

    /// <summary>Stored experiments that this version cannot continue. They stay as they are until deleted.</summary>
    private readonly ConcurrentDictionary<string, V1.Experiment> unreadable = new();

    private readonly Lock changing = new();
    private readonly CancellationTokenSource stopping = new();
    private readonly Func<StoredDefinition, IObserver<Snapshot>> openFeed;
    private readonly ModelPreparer preparer;
    private readonly ITimer sweeper;

    /// <param name="server">What the experiments share.</param>
    /// <param name="openFeed">Gives the observer that an experiment publishes to.</param>
    public ExperimentRegistry(ServerContext server, Func<StoredDefinition, IObserver<Snapshot>> openFeed)
    {
        (Server, this.openFeed) = (server, openFeed);
        preparer = new ModelPreparer(server.Limits);
        sweeper = server.Time.CreateTimer(_ => Sweep(), null, SweepInterval, SweepInterval);
        server.Metrics.Observe(() => live.Values);
    }

    public ServerContext Server { get; }

    /// <summary>Set before anything is restored, if the server is a node of a cluster.</summary>
    public ICluster? Cluster { get; set; }

    /// <summary>Every stored experiment, whether it could be started or not.</summary>
    public IEnumerable<(string Name, string Id)> Stored =>
        live.Select(entry => (entry.Key, entry.Value.Id)).Concat(unreadable.Select(entry => (entry.Key, entry.Value.Id)));

    /// <summary>The experiments that were started, by name.</summary>
    public IReadOnlyList<Experiment> Experiments =>
        [.. live.Values.OrderBy(experiment => experiment.Name, StringComparer.Ordinal)];

    /// <summary>With an id, it refuses another experiment that has taken the name since.</summary>
    public Experiment Find(string name, string id = "")
    {
        ThrowIfRestoring(name);
        var experiment = live.GetValueOrDefault(name) ?? throw Missing(name);
        ThrowIfReplaced(name, id, experiment.Id);
        return experiment;
    }

    public async Task<V1.Experiment> CreateAsync(string name, string modelText, string? fileName, CancellationToken cancellation)
    {
        Names.CheckExperiment(name);
        await WhileRestoringAsync(name, cancellation);
        var file = string.IsNullOrEmpty(fileName) ? "model" : fileName;
        if (Cluster is not null)
        {
            await Cluster.CreateAsync(name, modelText, file, cancellation);
        }
        else if (live.GetValueOrDefault(name) is not { Failure: null } same || same.Model.Text != modelText)
        {
            await PrepareAsync(token => Create(name, Model.Parse(modelText, file), token), cancellation);
        }

        return await GetAsync(name, cancellation: cancellation);
    }

    /// <summary>Runs slow work on a model, within the limits on that.</summary>
    public async Task<T> PrepareAsync<T>(Func<CancellationToken, T> work, CancellationToken cancellation)
    {
        ThrowIfStopping();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, stopping.Token);
        try
        {
            return await preparer.RunAsync(work, either.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }
    }

    public async Task<V1.Experiment> GetAsync(string name, string id = "", CancellationToken cancellation = default)
    {
        if (unreadable.TryGetValue(name, out var description))
        {
            ThrowIfReplaced(name, id, description.Id);
            return description.Clone();
        }

        var experiment = Find(name, id);
        var run = experiment.Run;
        var ended = run.Number == 1 ? [] : await Server.LookUpAsync(store => store.EndedRuns(experiment.Id), cancellation);
        return ExperimentMessages.Describe(experiment, run, ended);
    }

    public IEnumerable<V1.Experiment> List()
    {
        var waiting = restoring.Values.Select(entry => entry.Description);
        return live.Values
            .Select(experiment => ExperimentMessages.Summarise(experiment, experiment.Run))
            .Concat(unreadable.Values.Concat(waiting).Select(description => new V1.Experiment(description) { ModelText = "" }))
            .DistinctBy(description => description.Name)
            .OrderBy(description => description.Name, StringComparer.Ordinal);
    }

    /// <summary>Ends the given run, or with 0 the current one.</summary>
    public async Task<V1.Experiment> ResetAsync(string name, long run, string id = "", CancellationToken cancellation = default)
    {
        var experiment = Find(name, id);
        await (Cluster?.ResetAsync(experiment, run) ?? experiment.ResetAsync(run, cancellation));
        return await GetAsync(name, experiment.Id, cancellation);
    }

    public Task DeleteAsync(string name) => Cluster?.DeleteAsync(name, IdOf(name)) ?? DeleteHereAsync(name, null);

    /// <summary>Deletes from this server alone. With an id, it does nothing unless the name still belongs to that.</summary>
    public Task DeleteHereAsync(string name, string? id) => Server.UseStoreAsync(store =>
    {
        lock (changing)
        {
            ThrowIfStopping();
            if (id is not null && !Stored.Contains((name, id)))
            {
                return false;
            }

            store.Delete(IdOf(name));
            unreadable.TryRemove(name, out _);
            live.TryRemove(name, out var experiment);
            experiment?.Abort(new RequestException(ErrorCodes.NoExperiment, $"The experiment '{name}' was deleted."));
        }

        Server.Logger.Deleted(name);
        return true;
    });

    /// <summary>Commits and acknowledges what has arrived, and ends every stream.</summary>
    public async ValueTask DisposeAsync()
    {
        await sweeper.DisposeAsync();
        lock (changing)
        {
            stopping.Cancel();
        }

        var ready = live.Values;
        await Task.WhenAll(ready.Select(DrainAsync));
        await restoration.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await Task.WhenAll(live.Values.Except(ready).Select(DrainAsync));
    }

    private static void ThrowIfReplaced(string name, string wanted, string found)
    {
        if (wanted.Length > 0 && wanted != found)
        {
            throw new RequestException(
                ErrorCodes.ExperimentReplaced,
                $"The experiment '{name}' was deleted and made again; this call is for the old one.");
        }
    }

    private async Task DrainAsync(Experiment experiment)
    {
        try
        {
            await experiment.DrainAsync().WaitAsync(DrainTime);
        }
        catch (TimeoutException)
        {
            Server.Logger.NotDrained(experiment.Name);
            experiment.Abort(RequestException.ShuttingDown());
        }
    }

    private Experiment Create(string name, Model model, CancellationToken cancellation)
    {
        if (Existing(name, model) is { } existing)
        {
            return existing;
        }

        var (definition, prepared) = Draft(name, model, cancellation);
        return Add(definition, prepared, 1);
    }

    /// <summary>Prepares a new experiment, without storing it.</summary>
    public (StoredDefinition Definition, PreparedModel Prepared) Draft(string name, Model model, CancellationToken cancellation)
    {
        var twin = Twins(model.Text).FirstOrDefault();
        var prepared = twin?.Prepared ?? new PreparedModel(model, cancellation);
        var basis = twin?.Definition.Basis ?? prepared.SaveBasis();
        return (new StoredDefinition(Guid.NewGuid().ToString("N"), name, model.Text, basis, Server.Time.GetUtcNow()), prepared);
    }

    /// <summary>Prepares a model in the basis that was saved with it.</summary>
    public PreparedModel Prepare(StoredDefinition definition, CancellationToken cancellation) =>
        Twins(definition.ModelText).FirstOrDefault(twin => twin.Definition.Basis.SequenceEqual(definition.Basis))?.Prepared
        ?? new PreparedModel(Model.Parse(definition.ModelText, definition.Name), definition.Basis, cancellation);

    /// <summary>Stores and starts an experiment on this server alone, unless it has one of that name and model.</summary>
    public Experiment Add(StoredDefinition definition, PreparedModel prepared, long firstRun)
    {
        var (name, model) = (definition.Name, prepared.Model);
        var run = new RunState(prepared, firstRun, firstRun == 1 ? definition.Created : Server.Time.GetUtcNow()).Save();
        lock (changing)
        {
            // Another request may have taken the name, or the last place, while the model was prepared.
            if (Existing(name, model) is { } rival)
            {
                return rival;
            }

            try
            {
                Server.Store.Add(definition, run);
            }
            catch (StoreException error)
            {
                throw RequestException.StoreFailed(error);
            }

            Server.Logger.Created(name);
            return Start(new StoredExperiment(definition, run, []), prepared);
        }
    }

    /// <summary>The experiment of that name if it has this model, or null if one may be made. Throws otherwise.</summary>
    public Experiment? Existing(string name, Model model)
    {
        ThrowIfStopping();
        ThrowIfRestoring(name);
        var existing = live.GetValueOrDefault(name);
        if ((existing?.Failure ?? unreadable.GetValueOrDefault(name)?.Failure) is { } failure)
        {
            throw new RequestException(ErrorCodes.ExperimentFailed, failure);
        }

        if (existing is not null && model.DifferenceFrom(existing.Model) is { } difference)
        {
            throw new RequestException(
                ErrorCodes.ModelDiffers,
                $"The experiment '{name}' exists with another model: {difference.TrimEnd('.')}. "
                + "Use another name, or delete it first.");
        }

        return existing is not null || restoring.Count + live.Count + unreadable.Count < Server.Limits.Experiments
            ? existing
            : throw new RequestException(
                ErrorCodes.Limit, Invariant($"The server has reached its limit of {Server.Limits.Experiments} experiments."));
    }

    private string IdOf(string name) => unreadable.GetValueOrDefault(name)?.Id ?? Find(name).Id;

    private IEnumerable<Experiment> Twins(string modelText) =>
        live.Values.Where(experiment => experiment.Model.Text == modelText);

    private Experiment Start(StoredExperiment stored, PreparedModel prepared) =>
        live[stored.Definition.Name] = new Experiment(stored, prepared, Server, openFeed(stored.Definition), Cluster);

    private RequestException Missing(string name)
    {
        if (unreadable.TryGetValue(name, out var description))
        {
            return new RequestException(ErrorCodes.ExperimentFailed, description.Failure);
        }

        var names = live.Keys.Order(StringComparer.Ordinal).ToList();
        var known = names.Count == 0 ? "none" : string.Join(", ", names.Take(10)) + (names.Count > 10 ? ", ..." : "");
        return new RequestException(
            ErrorCodes.NoExperiment, $"There is no experiment {RequestException.Quote(name)}. The server has: {known}.");
    }

    private void ThrowIfStopping()
    {
        if (stopping.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }
    }

    private void Sweep()
    {
        Server.Archive?.TryResume();
        foreach (var experiment in live.Values)
        {
            experiment.RequestSweep();
        }
    }
}
