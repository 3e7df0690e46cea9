// The program that test_packages.py builds around the manual's C# examples. It runs the one that its argument names.
global using static Context;
using System.Runtime.InteropServices;

await (Task)Type.GetType(args[0], throwOnError: true)!.GetMethod("RunAsync")!.Invoke(null, null)!;

/// <summary>What the examples take for granted.</summary>
internal static class Context
{
    public static double[] samples = MemoryMarshal.Cast<byte, double>(File.ReadAllBytes("shots.float64")).ToArray();
    public static double[] mean = [], firstSamples = [], lastSamples = [];
    public static short[] counts = [], buffer = [];
    public static byte[] otherState = [];
    public static int size = 0;
    public static OnlineSme.Estimator estimator = null!;
    public static OnlineSme.Client.RemoteExperiment qubit = null!;
    public static OnlineSme.Client.ShotSource source = null!;

    public static void Correct(double value) => Console.WriteLine(value);

    public static void Show(object value) => Console.WriteLine(value);
}
