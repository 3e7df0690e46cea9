using System.Collections.Concurrent;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Models;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>What each name stands for: an experiment that is live, still being restored, or unreadable.</summary>
internal sealed class ExperimentTable(ServerLimits limits, PreparationTable preparations)
{
    private const int MostNamesShown = 10;

    private readonly ConcurrentDictionary<string, LiveExperiment> live = new();

    /// <summary>Stored experiments that this version cannot continue. They stay as they are until deleted.</summary>
    private readonly ConcurrentDictionary<string, V1.Experiment> unreadable = new();

    /// <summary>A name leaves this only after it has entered one of the other two, so look here first.</summary>
    private readonly ConcurrentDictionary<string, Restoration> restoring = new();

    /// <summary>Keeps a deletion apart from the end of a restoration.</summary>
    private readonly Lock gate = new();

    /// <summary>The experiments that were started, as they are now, in no order.</summary>
    public ICollection<LiveExperiment> Started => live.Values;

    /// <summary>Every stored experiment, whether it could be started or not.</summary>
    public IEnumerable<(string Name, string Id)> Stored =>
        live.Select(entry => (entry.Key, entry.Value.Id)).Concat(unreadable.Select(entry => (entry.Key, entry.Value.Id)));

    /// <summary>With an id, it refuses another experiment that has taken the name since.</summary>
    public LiveExperiment Find(string name, string id = "")
    {
        ThrowIfRestoring(name);
        var experiment = live.GetValueOrDefault(name) ?? throw Missing(name);
        ThrowIfReplaced(name, id, experiment.Id);
        return experiment;
    }

    /// <summary>The description of the experiment if it is unreadable, or null. The id is as in <see cref="Find"/>.</summary>
    public V1.Experiment? FindUnreadable(string name, string id)
    {
        if (!unreadable.TryGetValue(name, out var description))
        {
            return null;
        }

        ThrowIfReplaced(name, id, description.Id);
        return description.Clone();
    }

    public bool Has(string name) => restoring.ContainsKey(name) || live.ContainsKey(name) || unreadable.ContainsKey(name);

    public string IdOf(string name) =>
        restoring.GetValueOrDefault(name)?.Description.Id ?? unreadable.GetValueOrDefault(name)?.Id ?? Find(name).Id;

    /// <summary>Whether an experiment of that name works, and has this very text as its model.</summary>
    public bool Runs(string name, string modelText) =>
        live.GetValueOrDefault(name) is { Failure: null } experiment && experiment.Model.Text == modelText;

    /// <summary>The experiment of that name if it has this model, or null if one may be made. Throws otherwise.</summary>
    public LiveExperiment? Existing(string name, Model model)
    {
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

        if (existing is null && restoring.Count + live.Count + unreadable.Count >= limits.Experiments)
        {
            throw new RequestException(
                ErrorCodes.Limit, Invariant($"The server has reached its limit of {limits.Experiments} experiments."));
        }

        return existing;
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

    public void Add(LiveExperiment experiment) => live[experiment.Name] = experiment;

    public void AddUnreadable(V1.Experiment description) => unreadable[description.Name] = description;

    /// <summary>Frees the name, stops its restoration, and returns its experiment if that was live.</summary>
    public LiveExperiment? Remove(string name)
    {
        lock (gate)
        {
            restoring.GetValueOrDefault(name)?.Deleted.Cancel();
            TryEndRestoring(name, add: () => { });
            unreadable.TryRemove(name, out _);
            live.TryRemove(name, out var experiment);
            return experiment;
        }
    }

    /// <summary>Returns a token that is cancelled if the experiment is deleted before it is ready.</summary>
    public CancellationToken BeginRestoring(V1.Experiment description)
    {
        var entry = new Restoration(description, new(), new(TaskCreationOptions.RunContinuationsAsynchronously));
        restoring[description.Name] = entry;
        return entry.Deleted.Token;
    }

    /// <summary>Has the experiment added, as live or as unreadable. False if it has been deleted meanwhile.</summary>
    public bool TryEndRestoring(string name, Action add)
    {
        lock (gate)
        {
            if (!restoring.TryGetValue(name, out var entry))
            {
                return false;
            }

            add();
            restoring.TryRemove(name, out _);
            entry.Done.SetResult();
            return true;
        }
    }

    /// <summary>A task that ends with the restoring of that name, or null if it is not being restored.</summary>
    public Task? Restoring(string name) => restoring.TryGetValue(name, out var entry) ? entry.Done.Task : null;

    private static void ThrowIfReplaced(string name, string wanted, string found)
    {
        if (wanted.Length > 0 && wanted != found)
        {
            throw new RequestException(
                ErrorCodes.ExperimentReplaced,
                $"The experiment '{name}' was deleted and made again; this call is for the old one.");
        }
    }

    private void ThrowIfRestoring(string name)
    {
        if (restoring.TryGetValue(name, out var entry))
        {
            throw new RequestException(ErrorCodes.Restoring, entry.Description.Failure);
        }
    }

    private RequestException Missing(string name)
    {
        if (unreadable.TryGetValue(name, out var description))
        {
            return new RequestException(ErrorCodes.ExperimentFailed, description.Failure);
        }

        if (preparations.Has(name))
        {
            return new RequestException(
                ErrorCodes.NoExperiment, $"The experiment '{name}' does not exist yet: it is still being prepared.");
        }

        var names = live.Keys.Order(StringComparer.Ordinal).ToList();
        var shown = names.Count > MostNamesShown ? names.Take(MostNamesShown).Append("...") : names.DefaultIfEmpty("none");
        return new RequestException(
            ErrorCodes.NoExperiment,
            $"There is no experiment {RequestException.Quote(name)}. The server has: {string.Join(", ", shown)}.");
    }

    private sealed record Restoration(V1.Experiment Description, CancellationTokenSource Deleted, TaskCompletionSource Done);
}
