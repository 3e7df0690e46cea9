using OnlineSme.Contrast;
using OnlineSme.Dynamics;
using OnlineSme.Models;

namespace OnlineSme.Ingest.Memory;

/// <summary>How many vectors a model's score basis will have, which decides most of its memory.</summary>
internal static class BasisSize
{
    /// <summary>Several times the largest basis, so that such a record shows all the detail that a basis can hold.</summary>
    private const int ProbeLength = 4096;

    public static int Most(Model model)
    {
        var length = model.Columns.Count * model.Record.Kept;
        return length <= BasisBuilder.MaxIdentity
            ? length
            : Math.Clamp(BasisBuilder.MaxNumbers / model.Settings.Count / length, 1, BasisBuilder.MaxSize);
    }

    /// <summary>Builds the basis of one setting in wider bins, which takes little memory, and up to seconds.</summary>
    public static int Probe(Model model, CancellationToken cancellation)
    {
        var record = model.Record;
        var bins = Math.Min(record.Kept, ProbeLength / model.Columns.Count);
        var coarse = new RecordFormat(
            record.Dt * record.Kept / bins, bins, record.Start + (record.DropFirst * record.Dt), Timing: record.Timing);
        var setting = new SettingModel(EquationSizes.Largest(model).AtBaseband(), coarse, new ParameterBox(model.Parameters));
        return Math.Min(Most(model), BasisBuilder.Build(setting, model.Settings.Count, cancellation).Size);
    }
}
