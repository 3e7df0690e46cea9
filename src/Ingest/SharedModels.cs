using OnlineSme.Ingest.Live;
using OnlineSme.Models;
using OnlineSme.Store;

namespace OnlineSme.Ingest;

/// <summary>Prepares each model once: experiments with the same model and basis share its tables.</summary>
internal sealed class SharedModels(ExperimentTable table, MemoryBudget memory, TimeProvider time)
{
    /// <summary>Prepares a new experiment if there is memory for it, without storing it.</summary>
    public (StoredDefinition Definition, PreparedModel Prepared) PrepareNew(
        string name, Model model, CancellationToken cancellation)
    {
        var twin = WithModel(model.Text).FirstOrDefault();
        var prepared = twin?.Prepared ?? memory.Prepare(model, () => new PreparedModel(model, cancellation), cancellation);
        memory.RequireRoom(prepared);
        var basis = twin?.Definition.Basis ?? prepared.SaveBasis();
        return (new StoredDefinition(Guid.NewGuid().ToString("N"), name, model.Text, basis, time.GetUtcNow()), prepared);
    }

    /// <summary>Prepares another node's model in its basis, if there is memory for it.</summary>
    public PreparedModel PrepareAdopted(StoredDefinition definition, CancellationToken cancellation)
    {
        if (Twin(definition) is { } prepared)
        {
            return prepared;
        }

        var model = Model.Parse(definition.ModelText, definition.Name);
        return memory.Prepare(model, () => new PreparedModel(model, definition.Basis, cancellation), cancellation);
    }

    /// <summary>Prepares a model in the basis that was saved with it. What is stored is never refused on an estimate.</summary>
    public PreparedModel PrepareStored(StoredDefinition definition, CancellationToken cancellation) =>
        Twin(definition) ?? new PreparedModel(Model.Parse(definition.ModelText, definition.Name), definition.Basis, cancellation);

    private PreparedModel? Twin(StoredDefinition definition) =>
        WithModel(definition.ModelText).FirstOrDefault(twin => twin.Definition.Basis.SequenceEqual(definition.Basis))?.Prepared;

    private IEnumerable<LiveExperiment> WithModel(string text) =>
        table.Started.Where(experiment => experiment.Model.Text == text);
}
