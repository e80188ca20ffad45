import { Module } from '@nestjs/common';
import { Classifier } from './classifier';

@Module({ providers: [Classifier], exports: [Classifier] })
export class ClassificationModule {}
