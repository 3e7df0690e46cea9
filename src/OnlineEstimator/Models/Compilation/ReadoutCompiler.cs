using OnlineSme.Models.Parsing;

namespace OnlineSme.Models.Compilation;

/// <summary>The steps from a model file with a <c>[readout]</c> to each setting's equations.</summary>
internal static class ReadoutCompiler
{
    public static Readout[] Compile(ModelFile file, Ladders ladders)
    {
        double end = LatestTime(file);
        var sampler = new Sampler(file.Parameters, end, file.Controls) { Ladders = ladders };
        var scope = new Scope(sampler, file.Definitions);
        var compiler = new SettingCompiler(file, new(end, 1), sampler, scope);
        Readout[] readouts = [.. file.Settings.Select(setting => ModelCompiler.InSetting(setting, () =>
        {
            Readout readout = compiler.CompileReadout(setting, file.Readout!);
            ModelCompiler.CheckPeriods(file, a => Periodicity.Check(sampler, readout, a));
            return readout;
        }))];
        Field[] fields = [.. file.ParameterFields, .. file.ControlFields];
        bool Acts(int a) => readouts.Any(readout =>
            readout.ActsOnSignal(a) || readout.ActsOn(Readout.Gain, a) || readout.ActsOn(Readout.Offset, a));
        int idle = Enumerable.Range(0, fields.Length).FirstOrDefault(a => !Acts(a), -1);
        return idle < 0 ? readouts
            : idle < file.Parameters.Count ? throw fields[idle].KeyPlace.Error(
                $"parameter '{fields[idle].Name}' does not act on the mean result, so it cannot be estimated",
                "; the noise is measured by itself")
            : throw fields[idle].KeyPlace.Error($"control '{fields[idle].Name}' is never used by the system or the readout");
    }

    // A fitted dead time may take the time below 0 for short waits; the system is then measured as it starts.
    private static double LatestTime(ModelFile file)
    {
        var sampler = new Sampler(file.Parameters, 1, file.Controls);
        var scope = new Scope(sampler, file.Definitions);
        Expression time = file.Readout!.Time;
        HashSet<string> used = Definition.NamesBehind(
            time,
            file.Definitions.SelectMany(each => file.Settings.Select(setting => Chosen(each, setting)).Distinct()));
        double[] all = [.. file.Settings.SelectMany(setting => ModelCompiler.InSetting(setting, () =>
        {
            scope.Define(file.Definitions.Where(each => used.Contains(each.Name)).Select(each => Chosen(each, setting)));
            var value = scope.Evaluate(time);
            double[] values = value.IsScalar ? [.. sampler.Over(value).Select(sample => sample.Value[0, 0].Real)] : [];
            bool fitted = (scope.ParametersOf(time) & ~sampler.ControlMask) != 0;
            return values.Length > 0 && (fitted ? values.Max() : values.Min()) is < 0 and double negative
                ? throw time.Place.Error($"expected the time to be >= 0, found {negative:G6}")
                : values;
        }))];
        return all.Append(0).Max() is > 0 and double latest ? latest : 1;
    }

    private static Definition Chosen(Definition definition, Setting setting) =>
        definition with { Value = setting.Overrides.GetValueOrDefault(definition.Name, definition.Value) };
}
